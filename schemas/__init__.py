"""Files in and out: reading a campaign, the pandera schemas, and the results."""
