from typing import Any, NamedTuple

import numba
import numpy as np
import pytest

from m2m_env.jit.decorators import kernel


class Inside(NamedTuple):
    cube: Any
    nothing: Any


class Outside(NamedTuple):
    count: int
    share: float
    flag: bool
    inside: Inside


@kernel
def read(struct):
    cube = struct.inside.cube
    cube[0, 0, 0] += 1
    return struct.count, struct.share, struct.flag, cube.size, cube[-1, 1, 2], cube[1].shape[0]


@pytest.mark.parametrize("numbers", [(0, 0.0, False), (-(2**62), -1.5, True), (2**31, 1e300, True)])
@pytest.mark.parametrize("shape", [(2, 3, 4), (5, 2, 3)])
def test_a_kernel_reads_each_field_of_a_group_and_writes_to_its_arrays(numbers, shape):
    cube = np.arange(np.prod(shape), dtype=np.uint16).reshape(shape)
    assert read(Outside(*numbers, Inside(cube, None))) == (*numbers, cube.size, cube[-1, 1, 2], shape[1])
    assert cube[0, 0, 0] == 1


@pytest.mark.parametrize("field", [np.zeros((4, 4, 4))[::2], np.float32(1), "text"])
def test_a_field_that_a_kernel_could_misread_is_refused(field):
    with pytest.raises(TypeError, match=r"Inside\.cube"):
        kernel(lambda struct: 0)(Inside(field, None))


def test_a_users_compiled_function_still_takes_a_group_as_a_tuple():
    inside = Inside(np.zeros((2, 3, 4), np.uint16), None)
    read(Outside(0, 0.0, False, inside))
    assert numba.njit(lambda struct: struct[0][1:])(inside).shape == (1, 3, 4)
