# Open ocean, where fixes come from the ship's ultra-short baseline. Every value is assumed.
format: 1
name: deep sea
water: {current_sigma_mps: 0.3}
origin: {latitude_deg: 40, longitude_deg: 12}
