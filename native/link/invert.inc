! The body of `invert`, for each kind of integer.
integer :: k

do k = 1, size(permutation)
  inverse(permutation(k)) = k
end do
