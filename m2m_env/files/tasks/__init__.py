"""Files of tasks: task lists, and order logs as text or workbooks."""
