"""The compiled part of the game in seconds. Any change in this folder compiles it all again."""
