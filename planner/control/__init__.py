"""Traffic control: who is on the floor, what is released to whom, and when to replan."""
