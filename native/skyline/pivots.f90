! What the threads of a factorization share: the small-pivot policy, and whose turn it is.
module skyline_pivots
  use, intrinsic :: iso_c_binding, only: c_int
  use skyline_lines, only: dp, ip
  implicit none
  private
  public :: control, accepted, claimed_block, wait_for, took, publish, finished

  integer, parameter :: stop_policy = 0, replace_policy = 2
  integer, parameter :: finished = 1, outcome = 2, first_small = 3, claimed = 4, taken = 5  ! in `state`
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

  ! The start of the next block of w lines, or more than any order once the work has stopped.
  integer(ip) function claimed_block(c, w) result(first)
    type(control), intent(in) :: c
    integer(ip), value :: w

    !$omp atomic capture acq_rel
    first = c%state(claimed)
    c%state(claimed) = c%state(claimed) + w
    !$omp end atomic
    if (observed(c, outcome) /= running) first = huge(first)
  end function

  ! Wait until so many lines are finished, and give their number; or -1 to drop the block.
  ! After `patience` looks with no progress, the first unfinished block is offered again.
  integer(ip) function wait_for(c, lines, patience) result(done)
    type(control), intent(in) :: c
    integer(ip), value :: lines, patience
    integer(ip) :: seen, left

    seen = -1
    left = patience
    do while (observed(c, outcome) == running)
      done = observed(c, finished)
      if (done >= lines) return
      left = merge(left - 1, patience, done == seen)
      seen = done
      if (left > 0) cycle
      if (observed(c, taken) == done) then
        call publish(c, claimed, iand(done, -4_ip))
        exit
      end if
      if (sched_yield() /= 0) continue  ! Its thread is writing it back.
    end do
    done = -1
  end function

  ! Get the sole right to write the first unfinished block, unless another thread has it.
  logical function took(c, first, last)
    type(control), intent(in) :: c
    integer(ip), value :: first, last
    integer(ip) :: before

    !$omp atomic capture acq_rel
    before = c%state(taken)
    c%state(taken) = max(c%state(taken), last)
    !$omp end atomic
    took = before == first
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
