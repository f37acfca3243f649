"""The Gymnasium and PettingZoo views of the simulator."""
