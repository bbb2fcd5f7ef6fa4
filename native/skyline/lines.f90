! Triangles in skyline storage, and work on their lines where they lie.
!
! Line j is column j of the upper triangle or row j of the lower one. Lines, entries and array
! elements count from 0; only the caller's pointers count from 1.
module skyline_lines
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_intptr_t, c_loc
  use, intrinsic :: iso_fortran_env, only: int32, ip => int64, dp => real64
  implicit none

  integer(ip), parameter :: lanes = 8
  integer(ip), parameter :: profile_in = 1, diagonal_out = 2, shared_upper = 3, shared_lower = 4

  type :: triangle
    real(dp), pointer, contiguous :: values(:) => null()
    integer(int32), pointer, contiguous :: short(:) => null()  ! the pointers, in one of two widths
    integer(ip), pointer, contiguous :: long(:) => null()
    integer(ip) :: layout
    integer(ip) :: step  ! from entry k of a line to entry k + 1
  end type

contains

  ! Describe the pointers of a triangle, which come as `words` words of 32 bits.
  function profile_of(ptr, words, layout, n) result(t)
    integer(ip), intent(in) :: words, layout, n
    integer(int32), intent(in), target :: ptr(words)
    type(triangle) :: t

    t%layout = layout
    t%step = merge(-1, 1, layout == diagonal_out)
    t%short => ptr
    if (words > n + merge(1, 0, layout == diagonal_out)) call c_f_pointer(c_loc(ptr), t%long, [words/2])
  end function

  function triangle_of(values, ptr, words, layout, n) result(t)
    real(dp), target :: values(*)
    integer(int32), intent(in), target :: ptr(*)
    integer(ip), intent(in) :: words, layout, n
    type(triangle) :: t

    t = profile_of(ptr, words, layout, n)
    if (layout == diagonal_out) then
      t%values(0:place_of(t, n) - 1) => values(1:place_of(t, n))
    else
      t%values(0:place_of(t, n - 1)) => values(1:place_of(t, n - 1) + 1)
    end if
  end function

  pure integer(ip) function pointer_at(t, j)
    type(triangle), intent(in) :: t
    integer(ip), value :: j

    if (associated(t%long)) then
      pointer_at = t%long(j + 1)
    else
      pointer_at = t%short(j + 1)
    end if
  end function

  ! The index of the diagonal slot of line j.
  pure integer(ip) function place_of(t, j)
    type(triangle), intent(in) :: t
    integer(ip), value :: j

    place_of = pointer_at(t, j) - 1
  end function

  ! Locate line j: its entry k is at origin + step * k, for top <= k < j.
  pure subroutine span(t, j, origin, top)
    type(triangle), intent(in) :: t
    integer(ip), value :: j
    integer(ip), intent(out) :: origin, top
    integer(ip) :: diagonal, height

    diagonal = place_of(t, j)
    if (t%layout == diagonal_out) then
      height = place_of(t, j + 1) - diagonal - 1
      origin = diagonal + j
    else
      height = 0
      if (j > 0) height = diagonal - pointer_at(t, j - 1)
      if (t%layout /= profile_in) height = shiftr(height, 1)
      origin = diagonal - j - merge(height, 0_ip, t%layout == shared_lower)
    end if
    top = j - height
  end subroutine

  pure real(dp) function diagonal_of(upper, j)
    type(triangle), intent(in) :: upper
    integer(ip), value :: j

    diagonal_of = upper%values(place_of(upper, j))
  end function

  ! 1 / D(j). An infinite pivot gives NaN, and so shows in the result as a zero one does.
  pure real(dp) function inverse_pivot(upper, j)
    type(triangle), intent(in) :: upper
    integer(ip), value :: j
    real(dp) :: pivot

    pivot = diagonal_of(upper, j)
    inverse_pivot = 1/pivot + 0*pivot
  end function

  ! The offset from a line's origin of entries first..last-1, as they lie in memory.
  pure integer(ip) function lowest(step, first, last)
    integer(ip), value :: step, first, last

    lowest = merge(first, 1 - last, step > 0)
  end function

  ! The number of doubles that precede the first cache line boundary.
  integer(ip) function misalignment(work)
    real(dp), intent(in), target :: work(*)

    misalignment = iand(-transfer(c_loc(work), 0_c_intptr_t), 63_c_intptr_t)/8
  end function

  logical function is_finite(values, length)
    integer(ip), value :: length
    real(dp), intent(in) :: values(length)
    real(dp) :: sums(4*lanes)
    integer(ip) :: k, whole

    sums = 0
    whole = length - mod(length, 4*lanes)
    do k = 0, whole - 1, 4*lanes
      sums = sums + 0*values(k + 1:k + 4*lanes)
    end do
    is_finite = sum(sums) + sum(0*values(whole + 1:)) == 0
  end function

  ! The product of line i of `other` with the line of `own` at `origin`, which starts at `top`.
  real(dp) function overlap(other, i, own, origin, top) result(total)
    type(triangle), intent(in) :: other, own
    integer(ip), value :: i, origin, top
    integer(ip) :: line, start, low, k

    call span(other, i, line, start)
    start = max(start, top)
    low = lowest(other%step, start, i)
    total = 0
    if (i - start < 2*lanes) then
      total = dot_product(other%values(line + low:line + low + i - start - 1), &
                          own%values(origin + low:origin + low + i - start - 1))
      return
    end if
    !$omp simd reduction(+:total)
    do k = low, low + i - start - 1
      total = total + other%values(line + k)*own%values(origin + k)
    end do
  end function

end module
