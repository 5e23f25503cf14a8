"""The paper's figures: their runs, their pictures, and its claims beside what they measure."""
