"""The hand: its safety state machine and the back ends that drive its servos."""
