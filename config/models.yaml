# The default regions, predictors and models. A config is laid over them key by key.

regions:
  nino12: {south: -10, north: 0, west: 270, east: 280}
  nino3: {south: -5, north: 5, west: 210, east: 270}
  nino34: &nino34 {south: -5, north: 5, west: 190, east: 240}
  nino4: &nino4 {south: -5, north: 5, west: 160, east: 210}
  nino34_relative: {<<: *nino34, relative: true}

predictors:
  annual_cycle: {kind: annual_cycle}

  # The region that is being forecast.
  region: {kind: index}
  region_base: {kind: index, anomaly: base}
  region_season: {kind: index, smooth: [1, 1, 1]}
  region_recent: {kind: index, lags: [0, 2, 4]}

  # ENSO's past stands in for the ocean's memory; its size lets a strong El Niño turn into La Niña.
  nino34: {kind: index, box: *nino34}
  nino34_past: {kind: index, box: *nino34, lags: [[1, 3], [4, 9], [10, 20], [21, 32]]}
  nino34_size: {kind: index, box: *nino34, absolute: true}
  nino34_past_size: {kind: index, box: *nino34, absolute: true, lags: [[1, 3], [4, 9], [10, 20]]}

  # The basin modes of Zhao et al. (2024). The tropical mean is taken off, since it carries the warming.
  central_pacific: {kind: index, box: *nino4, minus: &tropics {south: -20, north: 20}}
  coastal_pacific: {kind: index, box: {south: -10, north: 0, west: 270, east: 280}, minus: *tropics}
  west_pacific: {kind: index, box: {south: -10, north: 10, west: 130, east: 160}, minus: *tropics}
  north_meridional: {kind: index, box: {south: 10, north: 25, west: 200, east: 240}, minus: *tropics}
  south_meridional: {kind: index, box: {south: -25, north: -15, west: 250, east: 270}, minus: *tropics}
  indian_basin: {kind: index, box: {south: -20, north: 20, west: 40, east: 100}, minus: *tropics}
  indian_dipole:
    kind: index
    box: {south: -10, north: 10, west: 50, east: 70}
    minus: {south: -10, north: 0, west: 90, east: 110}
  south_indian_dipole:
    kind: index
    box: {south: -25, north: -10, west: 65, east: 85}
    minus: {south: -30, north: -10, west: 90, east: 120}
  north_atlantic: {kind: index, box: {south: 5, north: 25, west: 305, east: 345}, minus: *tropics}
  atlantic_nino: {kind: index, box: {south: -3, north: 3, west: 340, east: 360}, minus: *tropics}

  # Decadal shifts of sea level are held up by the wind and recharge nothing, so these follow a 10-year mean.
  heat_west: {kind: index, field: heat, years: 10, box: {south: -5, north: 5, west: 120, east: 180}}
  heat_central: {kind: index, field: heat, years: 10, box: {south: -5, north: 5, west: 180, east: 230}}
  heat_east: {kind: index, field: heat, years: 10, box: {south: -5, north: 5, west: 230, east: 280}}
  wind_west: {kind: index, field: wind, box: {south: -5, north: 5, west: 135, east: 180}, smooth: [1, 2, 3]}
  slp_east: {kind: index, field: slp, box: {south: -15, north: 5, west: 210, east: 270}, smooth: [1, 2, 3]}

  sst_eof: {kind: eof, box: {south: -45, north: 45}, grid: [6, 10], modes: 15}
  sst_eeof: {kind: eeof, box: {south: -45, north: 45}, grid: [6, 10], modes: 8, smooth: [1, 2, 1]}
  slow: {kind: slow, of: [nino34], features: 2, embedding: 5, delay: 3}

  # Tangang et al. (1998).
  slp_eeof:
    kind: eeof
    fields: [slp]
    box: {south: -30, north: 20, west: 50, east: 270}
    modes: 7
    smooth: [1, 1, 1]

  # Tang et al. (1997).
  stress_eof:
    kind: eof
    fields: [wind]
    pseudo_stress: true
    box: {south: -30, north: 30, west: 120, east: 290}
    anomaly: recent
    smooth: [1, 2, 1]
    modes: [2, 3]
    lags: [0, 2, 4]

models:
  persistence: {learner: persistence, predictors: [region_base], anomaly: base}
  climatology: {learner: climatology, predictors: [annual_cycle], anomaly: base}

  lim:
    learner: lim
    predictors: [region, nino34_size, annual_cycle]
    optional:
      - central_pacific
      - coastal_pacific
      - west_pacific
      - north_meridional
      - south_meridional
      - indian_basin
      - indian_dipole
      - south_indian_dipole
      - north_atlantic
      - atlantic_nino
      - heat_west
      - heat_central
      - heat_east
      - wind_west
      - sst_eof
    half_life: 25
    yearly: true
    weight: 2  # as much as gp and net together, which share their linear part

  eeof_net:
    learner: network
    predictors: [slp_eeof, region_season]
    since: 1950
    analyse: true

  bagged_net:
    learner: network
    options: {hidden: 5, members: 30, bootstrap: true}
    predictors: [region_recent, stress_eof, annual_cycle]
    since: 1950
    analyse: true

  slow_poly:
    learner: polynomial
    options: {alpha: 100}
    predictors: [region_recent, slow, annual_cycle]

  gp:
    learner: gp
    options: {runs: 8, gap: 12}
    predictors: [region, nino34, nino34_past, nino34_size, nino34_past_size, sst_eeof, slow, annual_cycle]
    optional: &others
      - central_pacific
      - coastal_pacific
      - west_pacific
      - north_meridional
      - south_meridional
      - indian_basin
      - indian_dipole
      - south_indian_dipole
      - north_atlantic
      - atlantic_nino
      - heat_west
      - heat_central
      - heat_east
      - wind_west
      - slp_east
    residual: {years: 60}
    half_life: 25
    yearly: true
    analyse: true
    weight: 1

  net:
    learner: network
    options: {hidden: 4, members: 8, bootstrap: true, block: 24, hidden_decay: 30, output_decay: 30}
    predictors: [region, nino34, nino34_past, nino34_size, nino34_past_size, sst_eof, sst_eeof, slow, annual_cycle]
    optional: *others
    residual: {years: 60}
    half_life: 25
    yearly: true
    analyse: true
    weight: 1
