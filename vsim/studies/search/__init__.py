"""The best settings of a grid."""
