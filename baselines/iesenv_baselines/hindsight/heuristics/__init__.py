"""What finds good schedules and plans. The validity of the bound depends on nothing here."""
