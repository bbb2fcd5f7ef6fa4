! Every HSL routine, and every way to pass an array or hold a keep. WP, MI28, MI30 and MI35 name
! the kind and the modules. The factors of a tridiagonal matrix are exact.
program modules
  use testing
  use MI28
  use MI30
  use MI35
  implicit none
  integer, parameter :: n = 8, nz = 2*n - 1
  integer :: ptr(n + 1), row(nz), k
  real(WP) :: val(nz), b(n), y(n)
  type(mi28_control) :: control
  type(mi28_info) :: info

  control%unit_error = -1
  control%unit_warning = -1
  call positive_definite()
  call ways_to_pass_arrays()
  call ways_to_hold_keeps()
  call flags()
  call saddle_point()
  call least_squares()
  call finish()

contains

  subroutine load(diagonal)
    integer, intent(in) :: diagonal
    double precision :: values(nz)
    call tridiagonal(n, diagonal, ptr, row, values)
    val = real(values, WP)
    b = real(row_sums(n, diagonal), WP)
  end subroutine

  logical function ones(x)
    real(WP), intent(in) :: x(:)
    ones = all(abs(x - 1) < 100*epsilon(x))
  end function

  logical function solves(keep, diagonal)
    type(mi28_keep), intent(in) :: keep
    integer, intent(in) :: diagonal
    y = 0
    call mi28_precondition(n, keep, real(row_sums(n, diagonal), WP), y, info)
    solves = info%flag == 0 .and. ones(y)
  end function

  subroutine factorize(keep, diagonal)
    type(mi28_keep), intent(inout) :: keep
    integer, intent(in) :: diagonal
    call load(diagonal)
    call mi28_factorize(n, ptr, row, val, n, 0, keep, control, info)
  end subroutine

  subroutine positive_definite()
    integer, parameter :: shifted(n) = [(mod(k, n) + 1, k=1, n)]
    type(mi28_control) :: own
    type(mi28_keep) :: keep
    real(WP) :: scale(n)
    call load(4)
    own%iorder = 3
    own%iscale = 5
    own%tau1 = 0
    scale = [(k, k=1, n)]
    call mi28_factorize(n, ptr, row, val, n, 0, keep, own, info, scale, shifted)
    call check(info%flag == 0 .and. all(keep%perm == shifted), 'perm by position')
    call check(all(keep%scale == scale(keep%invp)), 'keep%scale')
    call check(solves(keep, 4), 'mi28_precondition')
    call check(kind(keep%fact_ptr) == 8 .and. kind(info%size_r) == 8, '64-bit components')
    call check(all(keep%fact_row(keep%fact_ptr(:n)) == [(k, k=1, n)]), 'keep%fact_row')
    call check(abs(keep%fact_val(1) - 2*n) < 1e-4 .and. size(keep%w) == n, 'keep%fact_val')
    call mi28_factorize(invp=shifted, scale=scale, n=n, ptr=ptr, row=row, val=val, lsize=n, &
                        rsize=0, keep=keep, control=own, info=info)
    call check(info%flag == 0 .and. all(keep%invp == shifted), 'invp by keyword')
    call mi28_solve(.false., n, keep, b, y, info)
    call mi28_solve(.true., n, keep, y, y, info)
    call check(ones(y), 'mi28_solve')
    call check(info%band_before > 0, 'a solve leaves the rest of info')
    call mi28_finalise(keep, info)
    call check(.not. (allocated(keep%fact_val) .or. allocated(keep%w)), 'mi28_finalise')
    call mi28_finalise(keep, info)
    call check(info%flag == 0, 'finalise twice')
  end subroutine

  subroutine in_the_old_style(ptr, row, val, z, y)
    integer :: ptr(*), row(*)
    real(WP) :: val(*), z(*), y(n, *)
    type(mi28_keep) :: keep
    call mi28_factorize(n, ptr, row, val, n, 0, keep, control, info)
    call mi28_precondition(n, keep, z, y(1, 1), info)
  end subroutine

  subroutine ways_to_pass_arrays()
    type point
      real(WP) :: x
      integer :: tag
    end type
    type(point), target :: points(n)
    real(WP), pointer :: xs(:)
    type(mi28_keep) :: keep
    real(WP) :: table(3, n), values(2, nz), long(0:n + 1), square(2, n/2)
    real(WP), allocatable :: absent(:)
    call load(5)
    values = -7
    values(2, :) = val
    call mi28_factorize(n, ptr, row, values(2, :), n, 0, keep, control, info, scale=absent)
    call check(solves(keep, 5) .and. all(values(1, :) == -7), 'a strided matrix')
    table = -7
    table(1, :) = b
    call mi28_precondition(n, keep, table(1, :), table(3, n:1:-1), info)
    call check(ones(table(3, :)) .and. all(table(2, :) == -7), 'strided vectors')
    call mi28_precondition(n, keep, table(1, :), table(1, :), info)
    call check(ones(table(1, :)), 'one strided vector as z and y')
    points = point(0, 42)
    call mi28_precondition(n, keep, b, points%x, info)
    call check(ones(points%x) .and. all(points%tag == 42), 'a component of an array')
    points = point(0, 42)
    xs => points%x
    call mi28_precondition(n, keep, b, xs, info)
    call check(ones(points%x) .and. all(points%tag == 42), 'a pointer to components')
    long = -7
    call mi28_precondition(n, keep, b, long, info)
    call check(ones(long(:n - 1)) .and. all(long(n:) == -7), 'a longer array')
    call mi28_precondition(n, keep, b, square, info)
    call check(ones([square]), 'two dimensions')
    y = 0
    call in_the_old_style(ptr, row, val, b, y)
    call check(ones(y), 'assumed size')
  end subroutine

  subroutine ways_to_hold_keeps()
    type(mi28_keep) :: keeps(5), copy
    do k = 1, 5
      call factorize(keeps(k), k + 2)
    end do
    do k = 1, 5
      call check(solves(keeps(k), k + 2), 'side by side')
    end do
    copy = keeps(1)
    call factorize(keeps(1), 9)
    call mi28_finalise(keeps(2), info)
    call check(solves(copy, 3), 'a copy outlives its original')
    call check(solves(keeps(1), 9), 'factorized again')
    block
      type(mi28_keep) :: local
      call factorize(local, 6)
      copy = local
    end block
    call check(solves(copy, 6), 'a copy outlives the scope')
    deallocate (copy%fact_row)
    call check(.not. solves(copy, 6), 'a keep that lost a component')
  end subroutine

  subroutine flags()
    type(mi28_keep) :: keep
    real(WP), allocatable :: missing(:)
    call load(4)
    call mi28_factorize(n, ptr, row(:nz - 1), val, n, 0, keep, control, info)
    call check(info%flag == -2 .and. .not. allocated(keep%fact_val), 'row too short')
    call mi28_factorize(n, ptr, row, val(:0), n, 0, keep, control, info)
    call check(info%flag == -3, 'val too short')
    call mi28_factorize(-1, ptr, row, val, n, 0, keep, control, info)
    call check(info%flag == -4, 'negative n')
    call mi28_precondition(n, keep, b, y, info)
    call check(info%flag < 0 .and. info%flag /= -999, 'no factor')
    row(2) = n + 1
    call mi28_factorize(n, ptr, row, val, n, 0, keep, control, info)
    call check(info%flag == 1 .and. info%oor == 1 .and. ptr(n + 1) == nz, 'cleaned in place')
    call mi28_precondition(n, keep, b, y(:n - 1), info)
    call check(info%flag < 0 .and. info%flag /= -999, 'y too short')
    call mi28_precondition(n, keep, b, missing, info)
    call check(info%flag < 0 .and. info%flag /= -999, 'y not allocated')
    call factorize(keep, 6)
    call mi28_factorize(-1, ptr, row, val, n, 0, keep, control, info)
    call check(info%flag == -4, 'refused with a factor in keep')
    call check(solves(keep, 6), 'a refusal leaves the factor')
  end subroutine

  subroutine saddle_point()
    type(mi30_control) :: control
    type(mi30_info) :: info
    type(mi30_keep) :: keep
    call load(4)
    val(nz) = -4
    b(n) = -5
    call mi30_factorize(n, 1, ptr, row, val, n, 0, keep, control, info)
    call check(info%flag == 0 .and. count(keep%d < 0) == 1, 'mi30_factorize')
    call mi30_precondition(1, n, keep, b, y, info)
    call check(ones(y), 'mi30_precondition')
    call mi30_solve(1, n, keep, b, y, info)
    call mi30_solve(3, n, keep, y, y, info)
    call check(ones(y), 'mi30_solve')
    control%alpha = [0.25, 0.5]
    call mi30_factorize(n, 1, ptr, row, val, n, 0, keep, control, info)
    call check(all(info%alpha == control%alpha), 'two shifts')
    call mi30_finalise(keep, info)
    call check(.not. allocated(keep%d), 'mi30_finalise')
  end subroutine

  ! A has the rows (1 1), (0 0), (0 1), (1 0), and an empty third column.
  subroutine least_squares()
    type(mi35_control) :: control
    type(mi35_info) :: info
    type(mi35_keep) :: keep
    integer :: m, n, ptr(4), row(4), ptrC(3)
    integer, allocatable :: rowC(:)
    real(WP) :: val(4), weight(4), b(4), y(2)
    real(WP), allocatable :: valC(:)
    m = 4
    n = 3
    ptr = [1, 3, 5, 5]
    row = [1, 4, 1, 3]
    val = 1
    weight = [1, 9, 2, 3]
    b = [1, 2, 3, 4]
    control%unit_warning = -1
    control%unit_error = -1
    call mi35_factorize(m, n, ptr, row, val, 2, 2, keep, control, info, weight)
    call check(info%flag == 5 .and. info%alpha > 0, 'an empty column')
    call mi35_factorize(1, 2, [1, 2, 3], [1, 1], val, 2, 2, keep, control, info)
    call check(info%flag == 102 .and. info%alpha > 0, 'fewer rows than columns')
    call mi35_precondition(2, keep, real([2, 2], WP), y, info)
    call check(all(abs(y - 1) < 0.05), 'a shifted factor')
    call mi35_factorizeC(2, [1, 2, 2], [1], val, 2, 2, keep, control, info)
    call check(info%flag == 5 .and. info%alpha > 0, 'an empty column of C')
    call mi35_check_matrix(m, n, ptr, row, val, control, info, b=b, weight=weight)
    call check(info%flag >= 0 .and. m == 3 .and. n == 2, 'mi35_check_matrix')
    call check(all(b(:3) == [1, 3, 4]) .and. all(weight(:3) == [1, 2, 3]), 'compacted')
    call mi35_factorize(m, n, ptr, row, val, 2, 2, keep, control, info, weight)
    call mi35_precondition(n, keep, real([11, 6], WP), y, info)
    call check(ones(y), 'mi35_factorize')
    allocate (rowC(99))
    call mi35_formC(m, n, ptr, row, val, ptrC, rowC, valC, control, info, weight=weight)
    call check(all(ptrC == [1, 3, 4]) .and. info%nnz_C == 3, 'mi35_formC')
    call check(all(rowC(:3) == [1, 2, 2]) .and. all(valC(:3) == [10, 1, 5]), 'allocatable outputs')
    call mi35_finalise(keep, info)
    call mi35_factorizeC(n, ptrC, rowC, valC, 2, 2, keep, control, info)
    call mi35_solve(.false., n, keep, real([11, 6], WP), y, info)
    call mi35_solve(.true., n, keep, y, y, info)
    call check(ones(y), 'mi35_factorizeC')
    control%limit_C = 1
    call mi35_formC(m, n, ptr, row, val, ptrC, rowC, valC, control, info)
    call check(info%flag < 0 .and. info%flag /= -999, 'mi35_formC refuses')
  end subroutine
end program
