"""The processes that make the analyses, on this machine or on a cluster."""
