! The modules whose integers have 64 bits, the order of the components, and the module for C.
program long_integers
  use, intrinsic :: iso_fortran_env, only: int64
  use hsl_mi28_double_64
  use hsl_mi28_double_64_ciface, only: c_control => mi28_control, c_info => mi28_info, &
                                       copy_control_in, copy_info_out
  use hsl_mi35_single_64
  use testing
  implicit none
  integer(int64), parameter :: big = 2_int64**32
  integer(int64) :: ptr(4) = [1, 3, 5, 6], row(5) = [1, 2, 2, 3, 3], perm(3) = [3, 2, 1]
  integer(int64) :: n = 3, size_l = 1
  double precision :: val(5) = [4, 1, 4, 1, 4], y(3)
  real :: x(3)
  type(mi28_keep) :: keep
  type(mi28_control) :: control
  type(mi28_info) :: info
  type(mi35_keep) :: keep35
  type(mi35_control) :: control35
  type(mi35_info) :: info35
  type(c_info) :: for_c
  logical :: f_arrays
  procedure(mi35_solve), pointer :: solve

  call check(mi28_available .and. mi35_available, 'available')
  call check(kind(info%flag) == int64 .and. kind(keep%fact_row) == int64, 'kinds')
  control = mi28_control(0d0, .true., 3, 1, unit_error=-1, unit_warning=-1)
  call mi28_factorize(n, ptr, row, val, big, big, keep, control, info, perm=perm)
  call check(info%flag == 0 .and. all(keep%perm == perm), 'factorize')
  call mi28_precondition(n, keep, [6d0, 12d0, 14d0], y, info)
  call check(maxval(abs(y - [1, 2, 3])) < 1d-14, 'precondition')

  ! None of these may be taken for its last 32 bits.
  call mi28_precondition(n + big, keep, y, y, info)
  call check(info%flag == -4, 'the order of a solve')
  call mi28_factorize(n + big, ptr(1), row(1), val(1), size_l, size_l, keep, control, info)
  call check(info%flag == -4, 'the order')
  call mi28_factorize(n, ptr, row, val, size_l, size_l, keep, control, info, perm=perm + big)
  call check(info%flag == -11, 'perm')
  ptr(4) = ptr(4) + 1000*big
  call mi28_factorize(n, ptr(1), row(1), val(1), size_l, size_l, keep, control, info, perm=perm)
  call check(info%flag == -2, 'a pointer')
  ptr(4) = 6
  row(2) = row(2) + big
  control%check = .false.
  call mi28_factorize(n, ptr, row, val, size_l, size_l, keep, control, info, perm=perm)
  call check(info%flag == -102, 'a row')
  row(2) = 2

  call copy_info_out(info, for_c)
  call copy_control_in(c_control(1, 2d0, .false., 3, 4, 5d0, 6, .true., 7d0, 8d0, 9d0, 10d0, &
                                 11d0, 12, 13), control, f_arrays)
  call check(for_c%flag == -102 .and. f_arrays .and. control%iscale == 4 .and. control%rrt .and. &
             control%tau2 == 11 .and. control%unit_warning == 13, 'ciface')

  call mi35_factorize(n, n, ptr, row, real(val), size_l, size_l, keep35, control35, info35)
  solve => mi35_solve
  call solve(.false., n, keep35, [1.0, 2.0, 3.0], x, info35)
  call check(info35%flag == 0 .and. all(x /= 0), 'a routine as a pointer')
  call finish()
end program long_integers
