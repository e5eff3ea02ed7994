# The default regions, predictors and models. Your own config overrides them key by key.

regions:
  nino12: {south: -10, north: 0, west: 270, east: 280}
  nino3: &nino3 {south: -5, north: 5, west: 210, east: 270}
  nino34: &nino34 {south: -5, north: 5, west: 190, east: 240}
  nino4: &nino4 {south: -5, north: 5, west: 160, east: 210}
  nino34_relative: {<<: *nino34, relative: true}

predictors:
  annual_cycle: {label: Time of year, kind: annual_cycle}

  # The region that is being forecast.
  region: {label: The region itself, kind: index}
  region_base: {label: "The region, against its base", kind: index, anomaly: base}
  region_season: {label: "The region, last 3 months", kind: index, smooth: [1, 1, 1]}
  region_recent: {label: "The region, recent months", kind: index, lags: [0, 2, 4]}

  # Past values of Niño 3.4 stand in for the ocean's memory. Its absolute value ("size") lets a linear model learn that
  # a strong El Niño tends to turn into La Niña.
  nino34: {label: Niño 3.4, kind: index, box: *nino34}
  nino34_past: {label: Niño 3.4's past, kind: index, box: *nino34, lags: [[1, 3], [4, 9], [10, 20], [21, 32]]}
  nino34_size: {label: Size of Niño 3.4, kind: index, box: *nino34, absolute: true}
  nino34_past_size: {label: Past events, kind: index, box: *nino34, absolute: true, lags: [[1, 3], [4, 9], [10, 20]]}

  # The basin modes of Zhao et al. (2024). The tropical mean is taken off, since it carries the warming.
  central_pacific: &central_pacific
    label: Central Pacific SST
    kind: index
    box: *nino4
    minus: &tropics {south: -20, north: 20}
  coastal_pacific: &coastal_pacific
    label: Coastal Pacific SST
    kind: index
    box: {south: -10, north: 0, west: 270, east: 280}
    minus: *tropics
  west_pacific: &west_pacific
    label: West Pacific SST
    kind: index
    box: {south: -10, north: 10, west: 130, east: 160}
    minus: *tropics
  north_meridional: &north_meridional
    label: North Pacific meridional mode
    kind: index
    box: {south: 10, north: 25, west: 200, east: 240}
    minus: *tropics
  south_meridional: &south_meridional
    label: South Pacific meridional mode
    kind: index
    box: {south: -25, north: -15, west: 250, east: 270}
    minus: *tropics
  indian_basin: &indian_basin
    label: Indian Ocean basin mode
    kind: index
    box: {south: -20, north: 20, west: 40, east: 100}
    minus: *tropics
  indian_dipole: &indian_dipole
    label: Indian Ocean dipole
    kind: index
    box: {south: -10, north: 10, west: 50, east: 70}
    minus: {south: -10, north: 0, west: 90, east: 110}
  south_indian_dipole: &south_indian_dipole
    label: South Indian Ocean dipole
    kind: index
    box: {south: -25, north: -10, west: 65, east: 85}
    minus: {south: -30, north: -10, west: 90, east: 120}
  north_atlantic: &north_atlantic
    label: Tropical North Atlantic
    kind: index
    box: {south: 5, north: 25, west: 305, east: 345}
    minus: *tropics
  atlantic_nino: &atlantic_nino
    label: Atlantic Niño
    kind: index
    box: {south: -3, north: 3, west: 340, east: 360}
    minus: *tropics

  # Heat content. Decadal shifts of sea level are held in place by the wind, and do not recharge El Niño. To remove
  # them, these anomalies are taken against the last 10 years, not the usual 30.
  heat_west: &heat
    label: West Pacific heat
    kind: index
    field: heat
    years: 10
    box: {south: -5, north: 5, west: 120, east: 180}
  heat_central: &heat_central {<<: *heat, label: Central Pacific heat, box: {south: -5, north: 5, west: 180, east: 230}}
  heat_east: &heat_east {<<: *heat, label: East Pacific heat, box: {south: -5, north: 5, west: 230, east: 280}}
  heat_equator: {<<: *heat, label: Equatorial Pacific heat, box: {south: -5, north: 5, west: 120, east: 280}}
  heat_west_past: {<<: *heat, label: Earlier west Pacific heat, lags: [[2, 4]]}
  heat_central_past: {<<: *heat_central, label: Earlier central Pacific heat, lags: [[2, 4]]}
  heat_east_past: {<<: *heat_east, label: Earlier east Pacific heat, lags: [[2, 4]]}
  wind_west:
    label: West Pacific wind
    kind: index
    field: wind
    box: {south: -5, north: 5, west: 135, east: 180}
    smooth: [1, 2, 3]
  slp_east:
    label: East Pacific pressure
    kind: index
    field: slp
    box: {south: -15, north: 5, west: 210, east: 270}
    smooth: [1, 2, 3]

  # The patterns of the tropical Pacific's wind, sea level and pressure: the newest month, and the two before it.
  wind_patterns:
    <<: &pacific_patterns
      kind: eof
      box: {south: -20, north: 20, west: 120, east: 285}
      smooth_space: false
      beyond_sst: true
      modes: 8
      lags: [0, [1, 2]]
    label: Wind patterns
    fields: [wind]
    eastward: true
  heat_patterns: {<<: *pacific_patterns, label: Sea level patterns, fields: [heat], years: 10}
  slp_patterns:
    <<: *pacific_patterns
    label: Pressure patterns
    fields: [slp]
    box: {south: -20, north: 20, west: 90, east: 285}  # wide enough for both poles of the Southern Oscillation

  sst_eof: {label: Observed SST patterns, kind: eof, box: {south: -45, north: 45}, grid: [6, 10], modes: 15}

  # What the pretrained models read. The EEOFs describe the last two years, and the slow features the last four. Both
  # blur the newest months, so the models also read the principal components (PCs) of the last three months.
  sst_pcs:
    label: Latest SST patterns
    kind: eof
    box: {south: -45, north: 45}
    grid: [5, 5]
    modes: 40
    lags: [0, [1, 2]]
    whiten: 0.5
    pretrained: true
  sst_eeof:
    label: SST EEOFs
    kind: eeof
    box: {south: -45, north: 45}
    grid: [5, 5]
    modes: 30
    smooth: [1, 2, 1]
    lags: [0, 3, 6, 9, 12, 15, 18, 21]
    whiten: 0.5
    pretrained: true
  slow:
    label: Slow features
    kind: slow
    of: [sst_pcs]
    leading: 10
    features: 8
    embedding: 9
    delay: 6
    degree: 1
    pretrained: true

  # Familiar indices, for the formulas of `gp`. Each is computed from the SST as rebuilt from the 40 PCs. That removes
  # the fine detail that the simulations lack, so an index means the same in observations as in pretraining.
  pc_nino34: &pc_nino34 {label: Niño 3.4, kind: index, box: *nino34, through: sst_pcs}
  pc_nino34_past: {<<: *pc_nino34, label: Niño 3.4's past, lags: [[1, 3], [4, 9], [10, 20], [21, 32]]}
  pc_nino3: {<<: *pc_nino34, label: Niño 3, box: *nino3}
  pc_tropics: {<<: *pc_nino34, label: Tropical mean SST, box: *tropics}
  pc_nino4: {<<: *central_pacific, through: sst_pcs}
  pc_nino12: {<<: *coastal_pacific, through: sst_pcs}
  pc_west_pacific: {<<: *west_pacific, through: sst_pcs}
  pc_npmm: {<<: *north_meridional, through: sst_pcs}
  pc_spmm: {<<: *south_meridional, through: sst_pcs}
  pc_iob: {<<: *indian_basin, through: sst_pcs}
  pc_iod: {<<: *indian_dipole, through: sst_pcs}
  pc_siod: {<<: *south_indian_dipole, through: sst_pcs}
  pc_tna: {<<: *north_atlantic, through: sst_pcs}
  pc_atl3: {<<: *atlantic_nino, through: sst_pcs}

  # Wang and Chen (2015).
  driving_force: {label: Niño 3.4's driving force, kind: slow, of: [nino34], features: 2, embedding: 5, delay: 3}

  # Tangang et al. (1998).
  slp_eeof:
    label: Pressure EEOFs
    kind: eeof
    fields: [slp]
    box: {south: -30, north: 20, west: 50, east: 270}
    modes: 7
    smooth: [1, 1, 1]

  # Tang et al. (1997).
  stress_eof:
    label: Wind stress patterns
    kind: eof
    fields: [wind]
    pseudo_stress: true
    box: {south: -30, north: 30, west: 120, east: 290}
    anomaly: recent
    smooth: [1, 2, 1]
    modes: [2, 3]
    lags: [0, 2, 4]

models:
  persistence: {label: Persistence, learner: persistence, predictors: [region_base], anomaly: base}
  climatology: {label: Climatology, learner: climatology, predictors: [annual_cycle], anomaly: base}

  lim:
    label: Linear inverse model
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
    weight: 3  # a third of the prior weight, as the only model that learns its dynamics from observed heat content

  eeof_net:
    label: Tangang's network
    learner: network
    predictors: [slp_eeof, region_season]
    since: 1950
    analyse: true

  bagged_net:
    label: Tang's bagged networks
    learner: network
    options: {hidden: 5, members: 30, bootstrap: true}
    predictors: [region_recent, stress_eof, annual_cycle]
    since: 1950
    analyse: true

  slow_poly:
    label: Slow-feature polynomial
    learner: polynomial
    options: {alpha: 100}
    predictors: [region_recent, driving_force, annual_cycle]

  # These three are pretrained on simulations. Each January they adapt to the observed past, and only then read the
  # inputs that the simulations lack: the region itself, heat, wind and pressure. If the pretrained weights cannot be
  # used, a model learns from observations alone, and only then takes its `fallback`. So the code that these three
  # run is in pipeline/learners/pretrained/; the general learner that `learner` names serves only in that case.
  gp:
    label: Evolved formula
    learner: gp
    pretrained: true
    fallback: {runs: 8, keep: 1, gap: 12}
    predictors: [region, pc_nino34, pc_nino34_past, sst_eeof, slow, annual_cycle]
    optional:
      - pc_nino3
      - pc_tropics
      - pc_nino4
      - pc_nino12
      - pc_west_pacific
      - pc_npmm
      - pc_spmm
      - pc_iob
      - pc_iod
      - pc_siod
      - pc_tna
      - pc_atl3
      - heat_equator
      - wind_west
      - wind_patterns
      - heat_patterns
      - slp_patterns
    half_life: 15
    yearly: true
    analyse: true
    weight: 1

  net:
    label: Neural network
    learner: network
    pretrained: true
    options: {hidden: 6, members: 8}  # and by default linear: 12, hidden_decay: 300, output_decay: 150
    fallback: {bootstrap: true, block: 24, hidden_decay: 30, output_decay: 30}
    predictors: &patterns [region, sst_pcs, sst_eeof, slow, annual_cycle]
    optional: &others
      - heat_west
      - heat_central
      - heat_east
      - heat_west_past
      - heat_central_past
      - heat_east_past
      - wind_west
      - slp_east
      - wind_patterns
      - heat_patterns
      - slp_patterns
    half_life: 15
    yearly: true
    analyse: true
    weight: 4

  ridge:
    label: Ridge regression
    learner: ridge
    pretrained: true
    predictors: *patterns
    optional: *others
    half_life: 15
    yearly: true
    analyse: true
    weight: 1
