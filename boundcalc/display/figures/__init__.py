"""What every figure shares. Nothing here touches pyplot or rcParams."""
