"""From a table of values along a genome to a table of segments."""
