"""What users write: vehicle, site and scenario files, and tables."""
