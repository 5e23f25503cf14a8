"""When a column was sampled, and its samples on an even grid."""
