"""One night's planning, from what is known to the plan tables. Pure: no files and no clock."""
