"""What the figures' layouts have in common."""

TIME = "model time"


def one_legend(figure, ncols):
    """Replace the panels' legends by one below them, naming each label once."""
    figure.get_layout_engine().set(wspace=0.05)
    entries = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
        if ax.get_legend() is not None:
            ax.get_legend().remove()
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=ncols)
