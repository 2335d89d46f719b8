"""Travel times and paths from OSRM: a server of the user's, or its tools on an extract."""
