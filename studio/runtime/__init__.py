"""Running long work: its progress, its own process, and the machine that it runs on."""
