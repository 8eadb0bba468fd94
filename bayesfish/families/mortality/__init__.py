"""Total, natural and fishing mortality, after Daget & Le Guen. All rates are instantaneous, and per year."""
