"""A lab's own weighing sheets, and making a campaign of one."""
