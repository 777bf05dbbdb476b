"""Linear programs, solved through OR-Tools' MathOpt."""

from dataclasses import dataclass

import numpy as np
from ortools.math_opt import model_pb2
from ortools.math_opt.python import mathopt
from scipy.sparse import csr_array

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.planning.core.arrays import Floats
from dva_pipeline.planning.networks.flow import check_finite


@dataclass(frozen=True)
class Optimum:
    amounts: Floats
    prices: Floats  # what one more unit on each row's right side would add


def maximize(gain: Floats, capacity: Floats, matrix: csr_array, right_side: Floats) -> Optimum:
    """The amounts from zero to `capacity` that gain most, with matrix @ amounts = right side."""
    check_finite(gain)
    model = mathopt.Model.from_model_proto(_model(gain, capacity, matrix, right_side))
    nonzero = mathopt.ModelSolveParameters(
        variable_values_filter=mathopt.VariableFilter(skip_zero_values=True),
        reduced_costs_filter=mathopt.VariableFilter(filtered_items=[]),
    )
    result = mathopt.solve(model, mathopt.SolverType.HIGHS, model_params=nonzero)
    reason = result.termination.reason
    if reason != mathopt.TerminationReason.OPTIMAL:
        raise DvaError(
            f"The linear program could not be solved: OR-Tools reports {reason.name}. "
            "No plan was made.\n"
            "Look for an absurd revenue or cost in the open loads and in dva.toml."
        )
    amounts, prices = np.zeros(len(gain)), np.zeros(len(right_side))
    for column, amount in result.variable_values().items():
        amounts[column.id] = amount
    for row, price in result.dual_values().items():
        prices[row.id] = price
    return Optimum(amounts, prices)


def _model(
    gain: Floats, capacity: Floats, matrix: csr_array, right_side: Floats
) -> model_pb2.ModelProto:
    """The model as a message, which takes whole arrays where `mathopt.Model` takes one term."""
    model = model_pb2.ModelProto()
    columns, rows = model.variables, model.linear_constraints
    columns.ids.extend(range(len(gain)))
    columns.lower_bounds.extend([0.0] * len(gain))
    columns.upper_bounds.extend(capacity.tolist())
    columns.integers.extend([False] * len(gain))
    rows.ids.extend(range(len(right_side)))
    rows.lower_bounds.extend(right_side.tolist())
    rows.upper_bounds.extend(right_side.tolist())
    model.objective.maximize = True
    model.objective.linear_coefficients.ids.extend(range(len(gain)))
    model.objective.linear_coefficients.values.extend(gain.tolist())
    matrix.sum_duplicates()
    entries = matrix.tocoo()
    model.linear_constraint_matrix.row_ids.extend(entries.row.tolist())
    model.linear_constraint_matrix.column_ids.extend(entries.col.tolist())
    model.linear_constraint_matrix.coefficients.extend(entries.data.tolist())
    return model
