"""The button, the lights and the sounds: all that the person at home touches, sees and hears."""
