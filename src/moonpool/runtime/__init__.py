"""What joins and runs the blocks: wiring, dispatcher, journal, run loop and replay."""
