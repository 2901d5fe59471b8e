"""Why a table moved: two tables compared, and the change split by cause."""
