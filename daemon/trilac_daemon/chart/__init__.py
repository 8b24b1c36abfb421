"""What the dashboard's chart draws, in the project grid."""
