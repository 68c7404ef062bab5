from orthosift_benchmarks import StrategyWorkload


class InOrder(StrategyWorkload):
    strategy = "one-by-one"


class DataDriven(StrategyWorkload):
    strategy = "data-driven-one-by-one"
