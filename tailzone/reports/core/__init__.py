"""What every report shares: its blocks, number formats, plot style, typesetting and output folder."""
