"""The numbers that tune `auto` and the zones' sampler, each with its reason. None of them biases an estimate.

A fraction is of the budget; see `History.portion`. `benchmarks.coverage ablation` switches each heuristic off in turn.
"""

# ---- Spending the budget
MIN_BUDGET = 200  # calls: fewer cannot learn a proposal, so splitting has them all
COMMON = 0.1  # an event this likely is sampled from the input distribution
FIRST_FRACTION = 0.02  # plain draws: enough to tell a common event, and to start the climb
LEVEL_FRACTION = 0.035  # a level of the climb: ten levels must leave most of the budget
GRADIENT_FRACTION = 0.09  # for the active subspace: five gradients of 100 inputs at 10,000 calls
SEARCH_FRACTION = 0.08  # widened draws: they hit a hidden half-space 1 time in 20, a corner of four inputs 1 in 100
MIN_SEARCH = 300  # calls: that corner is then missed in 5% of runs
REFIT_FRACTION = 0.05  # a round that refits the proposal to the event
NEAR_MISS_FRACTION = 0.05  # Newton's steps from high scores, for parts too small for a draw to hit
FINAL_FRACTION = 0.35  # kept for the final sample, whatever else is left undone

# ---- The climb
ELITE_FRACTION = 0.1  # of a round lies above the next level, as is usual for the cross-entropy method
MIN_PROGRESS = 2.5  # a level less than this many times rarer than the last is a stall
MAX_STALLS = 7  # in all: each costs a level's calls
RAREST = 1e-100  # no question goes deeper, and weights would soon underflow
HOPELESS = 1e-13  # if the climb got this far and saw no failure, splitting with the rest of the budget will not
WIDENED_FRACTION = 0.2  # of a level's draws, where directions are few: they find what the last level lost
FEW_DIRECTIONS = 6  # widened draws cover so many well enough for their weights to be of use
MANY_INPUTS = 30  # with more, gradients are dear, a stall is for good, and chains are too short to fit to

# ---- The search for modes
# The standard deviation of the continuous inputs as a fraction of the reliability index. The narrowest part finds bands
# and round events. The widest is nearly uniform up to the reach, and finds corners and half-spaces.
WIDENINGS = ((1 / 3, 1.0), (0.6, 1.0), (2.0, 1.0), (2.0, 1.0))
# The same, with the power on the probabilities of the categories. At 0 a flag of 1e-4 is set half the time, which
# finds several that must all be set; at 0.15, 1 time in 5; at 0.4, 1 in 40, which finds one alone among dozens.
WIDENINGS_WITH_DISCRETE = ((0.0, 0.15), (0.6, 0.0), (0.6, 0.4), (2.0, 0.0), (2.0, 0.15), (2.0, 1.0))
# Of the search, with discrete inputs: it varies only those, which finds a flag four times as often.
VARIED_FRACTION = 0.25
CORNERS_BELOW = 1000  # calls: so small a budget has only dozens of widened draws, which must go to the corners to hit
BLIND_RARITIES = (1e-6, 1e-12)  # assumed in turn where the climb fails: the widest draws suit a wide range about each
SEARCH_BATCHES = 3  # each is followed up before the next, which then checks the modes found on fresh points

# ---- Following up failures
NEGLIGIBLE = 1e-4  # of the probability: a hundred modes so small would still add only 1%
HEAVIEST_WEIGHT = 50.0  # over the probability, for a covered point; at a well covered design point it is about 12
FRUITLESS = 3  # follow-ups in a row that find nothing new, after which the proposal's width counts as cover
LOOSEST = 1e4  # times the probability: a half-space with more says little of the mode inside it
SLIGHT = 1e-3  # likewise: one with less will hardly be sampled, so it has to be shown flat
OVERLAP = 2.5  # modes that overlap look fewer than they are, as in the first passage of an oscillator
FEW_UNEXPLAINED = 10  # failures left over; with more, and many inputs, the modes are too many for a proposal
HARMLESS = 2e-3  # of the probability: uncovered points that weigh less do not pay for a descent
TOLERATED = 0.03  # likewise: the final sample meets so much by itself, so it raises no doubt
MAX_CHAINS = 24  # enough to fit to; more would only be shorter
CHAIN_INDEPENDENCE = 0.3  # of a chain's state, in independent points: about its acceptance rate
CHAIN_MOVES = 30  # about ten are accepted, which takes a chain from a widened draw to a typical point of its mode

# ---- Refitting
MAX_ROUNDS = 7  # with the climb and the search, they leave the final sample its calls
GOOD_EFFICIENCY = 0.25  # a round's effective hits over its calls, past which another fit gains less than it costs
POOR_EFFICIENCY = 0.15  # likewise, below which the event may be thin, or move in directions not yet known
MIN_EFFECTIVE_HITS = 6  # two rounds with fewer have not found the event's shape
POINTS_TO_FIT = 60  # where the event holds fewer, points just outside it help
NOISY_MARGIN = 30  # times the probability: where the model has noise, points so far short of the event often fail
WIDEST_GAP = 0.5  # of a thin event uncovered: with more, the correction would be most of the estimate

# ---- Proposals
DEFENSIVE_FACTOR = 3.0  # the width of each Gaussian's defensive copy, which bounds the weights in its tails
DEFENSIVE_WEIGHT = 0.15  # that copy's mixture weight: it costs at most as much of the efficiency
WEIGHT_POWER = 0.85  # on the clusters' probabilities: an underrated small mode costs more than an overrated one
MAX_AXES = 12  # with a variance of their own: more are seldom told from noise
MAX_COMPONENTS = 64  # beyond this, fitting takes longer than it gains
MAX_BENT = 16  # likewise for bent Gaussians; 0 switches them off
MIN_STACKED_WEIGHT = 0.1  # a candidate with less is dropped: each one slows every draw
GUARD_WEIGHT = 0.06  # of the final proposal, for each of its safeguards

# ---- The final sample and its interval
BLIND_FRACTION = 0.4  # of the final calls, spread evenly whatever the surrogate says: a wrong one then costs little
MAX_PREDICTED_WEIGHT = 20  # times the usual weight in the event: the surrogate is not relied on for more
SKEW_ALLOWANCE = 1.15  # skewed weights make most runs understate their spread
UNSEEN = 1.5  # over the effective points that a proposal was fitted to: the fraction of the event that it may miss
WELL_FITTED = 300  # effective points, past which that fraction soon vanishes

# ---- Heuristics that can be switched off
ACTIVE_SUBSPACE = True
AXIS_COMPONENTS = True
HISTOGRAMS = True
RING = True
IMAGES = True
NEAR_MISSES = True
THIN_AUDIT = True
SURROGATE = True
