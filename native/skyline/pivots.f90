! What the threads of a factorization share: the small-pivot policy, and how far the work has got.
module skyline_pivots
  use, intrinsic :: iso_c_binding, only: c_int
  use skyline_lines, only: dp, ip
  implicit none
  private
  public :: control, accepted, have_lines, publish, finished

  integer, parameter :: stop_policy = 0, replace_policy = 2
  integer, parameter :: finished = 1, outcome = 2, first_small = 3  ! entries of `state`
  integer, parameter :: threshold = 1, replacement = 2, small_value = 3  ! entries of `pivoting`
  integer(ip), parameter :: running = 0, small_pivot = 1, zero_pivot = 2, overflow = 3

  type :: control
    integer(ip) :: policy
    real(dp), pointer, contiguous :: pivoting(:)
    integer(ip), pointer, contiguous :: state(:)
  end type

  interface
    integer(c_int) function sched_yield() bind(c)
      import :: c_int
    end function
  end interface

contains

  subroutine publish(c, entry, value)
    type(control), intent(in) :: c
    integer, value :: entry
    integer(ip), value :: value

    !$omp atomic write release
    c%state(entry) = value
  end subroutine

  integer(ip) function observed(c, entry)
    type(control), intent(in) :: c
    integer, value :: entry

    !$omp atomic read acquire
    observed = c%state(entry)
  end function

  ! Wait until so many lines are finished; false if they never will be.
  logical function have_lines(c, lines)
    type(control), intent(in) :: c
    integer(ip), value :: lines

    have_lines = .false.
    do while (observed(c, finished) < lines)
      if (observed(c, outcome) /= running) return
      if (sched_yield() /= 0) continue
    end do
    have_lines = .true.
  end function

  ! The pivot to use in line j, or 0 after recording why to stop.
  real(dp) function accepted(c, pivot, j)
    type(control), intent(in) :: c
    real(dp), value :: pivot
    integer(ip), value :: j

    accepted = pivot
    if (abs(pivot) < c%pivoting(threshold)) then
      accepted = after_policy(c, pivot, j)
    else if (.not. abs(pivot) <= huge(pivot)) then
      call publish(c, outcome, overflow)
      accepted = 0
    end if
  end function

  real(dp) function after_policy(c, pivot, j)
    type(control), intent(in) :: c
    real(dp), value :: pivot
    integer(ip), value :: j

    if (c%state(first_small) == 0) then
      c%state(first_small) = j + 1
      c%pivoting(small_value) = pivot
    end if
    select case (c%policy)
    case (stop_policy)
      after_policy = 0
      call publish(c, outcome, small_pivot)
    case (replace_policy)
      after_policy = c%pivoting(replacement)
    case default
      after_policy = pivot
      if (pivot == 0) call publish(c, outcome, zero_pivot)
    end select
  end function

end module
