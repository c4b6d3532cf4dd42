"""Where the tables come from: the readers, the audit and the simulator."""
