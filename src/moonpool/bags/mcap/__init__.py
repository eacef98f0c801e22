"""The MCAP file format."""
