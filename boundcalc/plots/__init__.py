"""Results in, matplotlib axes out. Nothing here touches pyplot or rcParams."""
