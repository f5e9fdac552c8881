"""Whether an operation changed the counts where it took place."""
