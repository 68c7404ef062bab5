from orthosift_benchmarks import StrategyWorkload


class InOrder(StrategyWorkload):
    strategy = "dyadic"


class DataDriven(StrategyWorkload):
    strategy = "data-driven-dyadic"
