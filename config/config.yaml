# ninocast's settings. A key that is left out keeps its default; docs/configuration.md lists them all.

# Each field is a provider, local files, or null. Only SST is required.
data:
  sst: {source: ersst}    # or local files: {path: "archive/sst*.nc"}
  slp: {source: core}     # sea-level pressure; also era5, ncep_r1
  wind: {source: core}    # 10 m wind; also era5, ncep_r1, godas_stress
  heat: {source: godas}   # sea surface height, standing for upper-ocean heat content; also pmel

# until: 2014-12          # act as if nothing later existed

# base_period: [1991, 2020]   # give anomalies against these years, not the 30 before the fold

# official: null          # do not fetch NOAA CPC's outlook; {source: cpc} fetches it with any SST

# Other models' forecasts, to show and score beside ours:
# outside:
#   nmme: null            # do not fetch NMME's models; {source: nmme} fetches them with any SST
#   plume: {path: plume.csv}   # init, lead, value; optionally model and region

# What the outlook means for rain, a river or any monthly record:
# impacts:
#   rainfall: null        # do not fetch NOAA's land rainfall; {source: precl} fetches it with any SST
#   river: {path: river.csv}

hindcast:
  start: 1996-01          # the first start month that is scored

seed: 0

# A region of your own:
# regions:
#   nino35: {south: -10, north: 5, west: 180, east: 240}

# A model of your own, from the default predictors or from new ones:
# models:
#   my_ridge: {learner: ridge, predictors: [region, sst_eeof, annual_cycle], optional: [heat_west]}
