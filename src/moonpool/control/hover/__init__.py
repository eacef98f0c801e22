"""The controller of a vehicle that hovers on thrusters."""
