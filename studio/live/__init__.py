"""The face as it is performed: the live preview, and Live Link."""
