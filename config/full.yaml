# The papers' own sizes, for `snakemake papers`.
papers:
  tangang: {optimizer: momentum}
  de_falco: {population: 3000, generations: 350, runs: 10}
  kaboudan: {population: 1000, generations: 100, runs: 50}
