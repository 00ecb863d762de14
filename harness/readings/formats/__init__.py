"""From what a user gives to tables, whatever the files' formats."""
