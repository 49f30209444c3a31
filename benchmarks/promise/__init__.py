"""Random small cases on which every plan must replay, and no actions may beat a bound."""
