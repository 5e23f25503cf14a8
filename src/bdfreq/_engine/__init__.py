"""What makes a block run: base classes, ticks, the compiler, and the accelerator."""
