"""What every routine shares: units, periods, the study area, data and result kinds."""
