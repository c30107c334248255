# Every table and figure in a few minutes. The chains are too short and the replicates too few to quote.
name: quick
replicates: 2
draws: 500
burn_in: 250
