"""What both methods need: checked operands, their scaling, and the two rank conditions."""
